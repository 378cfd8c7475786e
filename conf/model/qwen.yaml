name: Qwen/Qwen2.5-0.5B-Instruct
max_length: 2048
