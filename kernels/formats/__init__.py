"""How evaluated vectors and matrices are stored in host memory."""
