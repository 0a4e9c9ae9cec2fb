"""An equipment bracket through qualification, acceptance and launch."""
