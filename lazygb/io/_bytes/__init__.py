"""From a path or an open file to its content: decompression and decoding."""
