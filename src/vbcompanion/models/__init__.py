"""Models: each says what is hidden, and so supplies B(θ)."""
