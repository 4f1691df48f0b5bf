"""From parsed edges to a Matrix: numbering the vertices, and building."""
