"""One scheduling model for CT, MRI, PET and proton floors."""
