"""Walther et al., Attentional selection for object recognition, a gentle way."""
