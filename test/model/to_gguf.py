"""Downloads a dense Granite 4.0 model from Hugging Face, and writes it as the file that llama.cpp loads.

Usage: to_gguf.py <repository> <file to write>

conda-forge's llama.cpp comes without a converter, and the project's own needs PyTorch.
"""

import json
import sys
from pathlib import Path

import gguf
import numpy as np
import safetensors
from huggingface_hub import hf_hub_download

FILES = ("config.json", "tokenizer.json", "chat_template.jinja", "model.safetensors")
TYPES = gguf.GGMLQuantizationType
LAYER_TENSORS = {
    "input_layernorm": "attn_norm",
    "post_attention_layernorm": "ffn_norm",
    "self_attn.v_proj": "attn_v",
    "self_attn.o_proj": "attn_output",
    "shared_mlp.output_linear": "ffn_down",
}


def add_shape(writer, config):
    writer.add_block_count(config["num_hidden_layers"])
    writer.add_context_length(config["max_position_embeddings"])
    writer.add_embedding_length(config["hidden_size"])
    writer.add_feed_forward_length(config["shared_intermediate_size"])
    writer.add_head_count(config["num_attention_heads"])
    writer.add_head_count_kv(config["num_key_value_heads"])
    writer.add_layer_norm_rms_eps(config["rms_norm_eps"])
    writer.add_rope_freq_base(config["rope_theta"])
    writer.add_rope_dimension_count(config["hidden_size"] // config["num_attention_heads"])
    writer.add_attention_scale(config["attention_multiplier"])
    writer.add_embedding_scale(config["embedding_multiplier"])
    writer.add_residual_scale(config["residual_multiplier"])
    writer.add_logit_scale(config["logits_scaling"])


def add_tokenizer(writer, config, files):
    tokenizer = json.loads(files["tokenizer.json"].read_text("utf-8"))
    tokens = {number: (text, gguf.TokenType.NORMAL) for text, number in tokenizer["model"]["vocab"].items()}
    for added in tokenizer["added_tokens"]:
        kind = gguf.TokenType.CONTROL if added["special"] else gguf.TokenType.USER_DEFINED
        tokens[added["id"]] = (added["content"], kind)
    texts, kinds = zip(*(tokens[number] for number in range(config["vocab_size"])))
    merges = [pair if isinstance(pair, str) else " ".join(pair) for pair in tokenizer["model"]["merges"]]

    writer.add_tokenizer_model("gpt2")
    # This is llama.cpp's name for the way in which Granite splits a text into words.
    writer.add_tokenizer_pre("dbrx")
    writer.add_token_list(texts)
    writer.add_token_types(kinds)
    writer.add_token_merges(merges)
    writer.add_bos_token_id(config["bos_token_id"])
    writer.add_eos_token_id(config["eos_token_id"])
    writer.add_add_bos_token(False)
    writer.add_chat_template(files["chat_template.jinja"].read_text("utf-8"))


def interleaved(matrix, heads):
    """The checkpoint rotates each head's first half with its second, and llama.cpp rotates neighbouring rows."""
    return matrix.reshape(heads, 2, -1, matrix.shape[1]).swapaxes(1, 2).reshape(matrix.shape)


def tensors(config, files):
    """Yields each tensor under llama.cpp's name for it."""
    stored = dict(safetensors.deserialize(files["model.safetensors"].read_bytes()))

    def take(name):
        tensor = stored.pop(f"model.{name}.weight")
        return gguf.dequantize(np.frombuffer(tensor["data"], np.uint8), TYPES.BF16).reshape(tensor["shape"])

    yield "token_embd", take("embed_tokens")
    yield "output_norm", take("norm")
    for number in range(config["num_hidden_layers"]):
        layer, block = f"layers.{number}", f"blk.{number}"
        for theirs, ours in LAYER_TENSORS.items():
            yield f"{block}.{ours}", take(f"{layer}.{theirs}")
        yield f"{block}.attn_q", interleaved(take(f"{layer}.self_attn.q_proj"), config["num_attention_heads"])
        yield f"{block}.attn_k", interleaved(take(f"{layer}.self_attn.k_proj"), config["num_key_value_heads"])
        gate, up = np.split(take(f"{layer}.shared_mlp.input_linear"), 2)
        yield f"{block}.ffn_gate", gate
        yield f"{block}.ffn_up", up
    if stored:
        sys.exit(f"This is not a dense Granite 4.0 model, since it also has {next(iter(stored))}.")


def main(repository, target):
    files = {name: Path(hf_hub_download(repository, name)) for name in FILES}
    config = json.loads(files["config.json"].read_text("utf-8"))
    draft = Path(f"{target}.draft")
    writer = gguf.GGUFWriter(draft, "granite")
    add_shape(writer, config)
    add_tokenizer(writer, config, files)
    for name, values in tensors(config, files):
        kind = TYPES.Q8_0 if values.ndim == 2 else TYPES.F32
        writer.add_tensor(f"{name}.weight", gguf.quantize(values, kind), raw_dtype=kind)
    writer.write_header_to_file()
    writer.write_kv_data_to_file()
    writer.write_tensors_to_file()
    writer.close()
    draft.replace(target)


if __name__ == "__main__":
    main(*sys.argv[1:])
