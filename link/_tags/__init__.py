"""Reading a time tagger's record, for a passive server and for the client's analyser alike."""
