"""What runs in EMerge's own environment. It imports nothing else of lobesmith."""
