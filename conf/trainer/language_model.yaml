# Arguments of Lightning's Trainer. The precision auto is bf16-mixed where the hardware has bfloat16.
accelerator: auto
devices: 1
precision: auto
gradient_clip_val: 1.0
