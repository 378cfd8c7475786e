name: google-t5/t5-small
max_length: 512
