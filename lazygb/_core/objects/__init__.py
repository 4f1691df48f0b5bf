"""Matrix, Vector and Scalar."""
