"""What only real stations need: reading, levelling, fitting their noise, and IGS products."""
