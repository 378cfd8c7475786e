# Arguments of Lightning's Trainer.
accelerator: auto
devices: 1
