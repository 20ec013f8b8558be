import type { ProblemJson } from '../../json/board.js';
import { problemKey, type Subject } from '../graph/model.js';
import { type Content, h, type Markup } from './markup.js';

const KINDS = ['violation', 'error', 'warning', 'note'] as const;

export interface Finding {
  readonly problem: ProblemJson;
  readonly kind: (typeof KINDS)[number];
  readonly anchor: string;
  /** Ids of the outputs that it concerns. */
  readonly outputs: string[];
}

/** By `problemKey`. What several outputs suffer from is one finding. */
export function collectFindings(subject: Subject): Map<string, Finding> {
  const findings = new Map<string, Finding>();
  const add = (problem: ProblemJson, kind: Finding['kind'] = problem.severity): Finding => {
    const key = problemKey(problem);
    const finding = findings.get(key) ?? {
      problem,
      kind,
      anchor: `problem-${findings.size + 1}`,
      outputs: [],
    };
    findings.set(key, finding);
    return finding;
  };
  for (const violation of subject.violations ?? []) add(violation, 'violation');
  for (const { id, problems, notes } of subject.outputs)
    for (const problem of [...problems, ...notes]) add(problem).outputs.push(id);
  for (const problem of [...subject.problems, ...subject.notes]) add(problem);
  return findings;
}

export function facts(pairs: readonly (readonly [string, Content])[]): Markup {
  return h(
    'dl.facts',
    {},
    pairs.map(([name, value]) => (value ? [h('dt', {}, name), h('dd', {}, value)] : undefined)),
  );
}

function findingItem({ problem, kind, anchor, outputs }: Finding): Markup {
  const { code, message, node, file, line, expected, seen, remedy, thrownAt } = problem;
  const position = file !== undefined && `${file}${line === undefined ? '' : `:${line}`}`;
  const tone = { violation: 'error', error: 'error', warning: 'warning', note: 'idle' }[kind];
  return h(
    `li.finding.${tone}`,
    { id: anchor },
    h(
      'p.heading',
      {},
      h('span.badge', {}, kind),
      h('code', {}, code),
      h('span.quiet', {}, outputs.join(', ')),
    ),
    h('p.message', {}, message),
    facts([
      ['At', (node ?? position) && h('code', {}, [node, position].filter(Boolean).join(', '))],
      ['Thrown at', thrownAt && h('code', {}, `${thrownAt.file}:${thrownAt.line}`)],
      ['Expected', expected],
      ['Seen', seen],
      ['Try', remedy],
    ]),
  );
}

/** The worst first. */
export function findingList(findings: readonly Finding[]): Markup {
  const sorted = findings.toSorted((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind));
  return h('ul.findings.panel', {}, sorted.map(findingItem));
}
