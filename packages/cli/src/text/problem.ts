import { isAbsolute, relative } from 'node:path';
import type { Diagnosis } from '@firstlight/core';
import { dim, red, yellow } from '../shell/style.js';
import type { ProblemJson } from '../json/board.js';

const PAINT = { error: red, warning: yellow, note: dim };

function shortPath(file: string): string {
  const nearby = isAbsolute(file) ? relative('.', file) : file;
  return nearby.startsWith('..') || nearby === '' ? file : nearby;
}

export function problemLines(problem: Diagnosis | ProblemJson, indent = '', label?: string): string[] {
  const { code, message, node, file, line, expected, seen, remedy, severity = 'error' } = problem;
  const position = file !== undefined && `${shortPath(file)}${line === undefined ? '' : `:${line}`}`;
  const isTold = (text: string | undefined): boolean => text === undefined || message.includes(text);
  const details = [
    ['at', [node, position].filter(Boolean).join(', ')],
    ['expected', isTold(expected) && isTold(seen) ? undefined : expected],
    ['seen', isTold(expected) && isTold(seen) ? undefined : seen],
    ['try', remedy],
  ];
  return [
    `${indent}${PAINT[severity](`${label ?? severity}:`)} ${message} ${dim(`[${code}]`)}`,
    ...details.flatMap(([name = '', text]) => (text ? `${indent}  ${dim(`${name}:`)} ${text}` : [])),
  ];
}
