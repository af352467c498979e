"""From a receiver's signals to corrected pseudoranges and a first position."""
