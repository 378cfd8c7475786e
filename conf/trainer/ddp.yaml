# Every device of the machine, each with a whole copy of the model.
accelerator: auto
devices: auto
strategy: ddp
precision: auto
gradient_clip_val: 1.0
