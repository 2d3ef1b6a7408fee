"""All of Keras: layers, the training loop and its checkpoints."""
