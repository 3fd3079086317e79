"""What the floor board and the waiting-room screen show. The pages themselves are in `static`."""
