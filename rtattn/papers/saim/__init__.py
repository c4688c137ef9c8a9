"""Heinke et al., SAIM: simulating visual search in natural colour images."""
