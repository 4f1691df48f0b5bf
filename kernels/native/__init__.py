"""What the generated back ends share: C++ text, its arguments, and the headers that both include."""
