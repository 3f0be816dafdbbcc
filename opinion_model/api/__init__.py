"""What `opinion_model` exports: the plain data of the lower layers, with conveniences added."""
