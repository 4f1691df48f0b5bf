"""The objects that users hold. Import them from `lazygb`."""
