"""What is seen: page frame, controls, figures, theme and export."""
