#!/usr/bin/env python3
"""The benchmark's hook. It handles every stage, and has the imports of an ordinary script."""

import argparse, dataclasses, datetime, json, logging, pathlib, re, sqlite3, subprocess, sys, typing, uuid

text = sys.stdin.read()
if text:
    json.loads(text)
    ANSWERS = {
        "discover": {"name": pathlib.Path(__file__).stem, "tools": [{"name": "ping"}]},
        "mutate_request": {"system": "You are a benchmark."},
        "execute_tool": {"result": "pong"},
    }
    print(json.dumps(ANSWERS.get(sys.argv[1], {})))
