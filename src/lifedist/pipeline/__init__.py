"""Only the name that released Snakefiles import."""
