"""The pooled HAR model, and the features that the pretrained one shares."""
