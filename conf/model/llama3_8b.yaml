name: meta-llama/Meta-Llama-3-8B-Instruct
max_length: 2048
