import { isAbsolute, relative } from 'node:path';
import type { Diagnosis } from '@firstlight/core';
import { dim, red, yellow } from '../shell/style.js';
import type { ProblemJson } from '../json/board.js';

const PAINT = { error: red, warning: yellow, note: dim };

function shortPath(file: string): string {
  const nearby = isAbsolute(file) ? relative('.', file) : file;
  return nearby.startsWith('..') || nearby === '' ? file : nearby;
}

function positionOf({ file, line }: Pick<Diagnosis, 'file' | 'line'>): string | undefined {
  return file === undefined ? undefined : `${shortPath(file)}${line === undefined ? '' : `:${line}`}`;
}

export function problemLines(problem: Diagnosis | ProblemJson, indent = '', label?: string): string[] {
  const { code, message, node, file, line, expected, seen, remedy, thrownAt, severity = 'error' } = problem;
  const position = positionOf({ file, line });
  const origin = thrownAt && positionOf(thrownAt);
  const stack = process.env.FIRSTLIGHT_DEBUG ? (problem.stack?.split('\n') ?? []) : [];
  const isTold = (text: string | undefined): boolean => text === undefined || message.includes(text);
  const details = [
    ['at', [node, position].filter(Boolean).join(', ')],
    ['thrown at', origin === position ? undefined : origin],
    ['expected', isTold(expected) && isTold(seen) ? undefined : expected],
    ['seen', isTold(expected) && isTold(seen) ? undefined : seen],
    ['try', remedy],
  ];
  return [
    `${indent}${PAINT[severity](`${label ?? severity}:`)} ${message} ${dim(`[${code}]`)}`,
    ...details.flatMap(([name = '', text]) => (text ? `${indent}  ${dim(`${name}:`)} ${text}` : [])),
    ...stack.map((frame) => `${indent}  ${dim(frame)}`),
  ];
}
