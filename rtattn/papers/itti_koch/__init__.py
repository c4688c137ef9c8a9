"""Itti and Koch, A saliency-based search mechanism for overt and covert shifts of visual attention."""
