name: HuggingFaceTB/SmolLM2-135M-Instruct
max_length: 2048
