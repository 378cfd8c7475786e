# Every device of the machine, each with a part of the model. On a single device it trains as language_model does.
accelerator: auto
devices: auto
strategy: fsdp
precision: auto
gradient_clip_val: 1.0
