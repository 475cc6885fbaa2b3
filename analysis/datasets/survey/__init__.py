"""The fish of samples: their numbers, sizes and ages."""
