"""All that only older weights need, kept so that they give their pictures. Nothing here is trained any more."""
