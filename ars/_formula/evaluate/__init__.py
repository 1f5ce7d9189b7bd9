"""From a tree to numbers: a tape of instructions, and the machine that runs it."""
