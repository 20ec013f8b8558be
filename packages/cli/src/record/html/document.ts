import { createHash } from 'node:crypto';
import type { DeviceTree, Frame } from '@firstlight/core';
import { buildGraph, isAlternative, isLive, problemKey, type Subject, verdictOf } from '../graph/model.js';
import script from '../../../page/main.ts?bundled';
import style from '../../../page/style/index.css?bundled';
import { formatUs } from '../../json/page-data.js';
import { UNPUBLISHED, withTarballs } from '../../text/board.js';
import type { Recording } from '../trace/recording.js';
import { collectFindings, type Finding, findingList } from './findings.js';
import { type Anchors, graphPictures } from './graph.js';
import { type Content, counted, h, Markup } from './markup.js';
import { outputPanel } from './outputs.js';

export interface ReportContent {
  readonly subject: Subject;
  readonly tree: DeviceTree;
  readonly recording?: Recording;
  /** What the simulated displays show, by output. */
  readonly screenshots?: ReadonlyMap<string, Frame>;
  /** The outputs are still up, and the page will be written again. */
  readonly isRunning?: boolean;
}

interface Section {
  readonly id: string;
  readonly title: string;
  readonly body: Content;
}

function policy({ screenshots }: ReportContent): string {
  const allow = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
  return [
    "default-src 'none'",
    `script-src ${allow(script)}`,
    `style-src ${allow(style)}`,
    ...(screenshots?.size ? ['img-src data:'] : []),
    "base-uri 'none'",
    "form-action 'none'",
    "require-trusted-types-for 'script'",
  ].join('; ');
}

function figure(tone: string, value: string, caption: string): Markup {
  return h(`li.${tone}`, {}, h('strong', {}, value), caption);
}

function header({ subject, isRunning }: ReportContent, findings: readonly Finding[]): Markup {
  const { model, file, outputs, host, upUs = 0 } = subject;
  const count = (kind: Finding['kind']): number => findings.filter((finding) => finding.kind === kind).length;
  const tally = (kind: Finding['kind'], tone: string): Markup =>
    figure(count(kind) > 0 ? tone : '', String(count(kind)), count(kind) === 1 ? kind : `${kind}s`);
  const tones = outputs.map((output) => verdictOf(output).tone);
  const worst = (['error', 'warning', 'good'] as const).find((tone) => tones.includes(tone)) ?? '';
  const good = tones.filter((tone) => tone === 'good').length;
  const origin = host ? { sim: 'run in the simulator', linux: 'run on hardware' }[host] : 'read, not run';
  return h(
    'header',
    {},
    h(
      'div',
      {},
      h('h1', {}, model || 'Unnamed board'),
      h('p.quiet', {}, h('code', {}, file), ` · ${origin}`, isRunning && ' · still up when this was written'),
    ),
    h(
      'ul.figures',
      {},
      figure(worst, `${good} of ${outputs.length}`, host ? 'outputs on' : 'outputs ready'),
      upUs > 0 && figure('', formatUs(upUs), 'bring-up'),
      tally('error', 'error'),
      count('warning') > 0 && tally('warning', 'warning'),
      host === 'sim' && tally('violation', 'error'),
    ),
  );
}

function installNotice(install: string): Markup {
  const tarballs = withTarballs(install);
  return h(
    'p.notice',
    {},
    'Install the missing drivers with ',
    h('code.command', {}, install),
    tarballs && [`. ${UNPUBLISHED} `, h('code.command', {}, tarballs)],
  );
}

function graphBody({ subject, tree }: ReportContent, anchors: Anchors): Content {
  const graph = buildGraph(subject, tree);
  if (graph.nodes.length === 0) return h('p.notice', {}, 'firstlight has no output on this board.');
  const has = (owner: string): boolean => graph.nodes.some((node) => node.owner === owner);
  const legend = h(
    'ul.legend',
    {},
    has('kernel') && h('li.kernel', {}, 'kept by the kernel'),
    has('package') && h('li.package', {}, 'driven by a package'),
    has('nobody') && h('li.nobody', {}, 'driven by nobody'),
    graph.links.some(isAlternative) && h('li.alternative', {}, 'one at a time'),
  );
  return [
    legend,
    h('div.panel', {}, graphPictures(graph, anchors)),
    subject.install !== null && installNotice(subject.install),
  ];
}

/** The page's script fills these two in. */
function traceSections({ recording }: ReportContent): [timeline: Section[], trace: Section[]] {
  const title = 'Power sequence';
  if (!recording?.count) {
    const hint = [
      'Nothing was run. ',
      h('code', {}, 'inspect --check'),
      ' and ',
      h('code', {}, 'up'),
      ' add the sequence, the formats and the modes.',
    ];
    return [[{ id: 'sequence', title, body: h('p.notice', {}, recording ? 'No pin moved.' : hint) }], []];
  }
  const { gap, count } = recording;
  const leftOut =
    gap &&
    h(
      'p.notice.warning',
      {},
      `This page holds the first ${counted(gap.beforeRow, 'event')} and the last ${counted(count - gap.beforeRow, 'event')}, `,
      `and leaves out ${counted(gap.count, 'event')} between them. `,
      h('code', {}, '--trace'),
      ' keeps all.',
    );
  const body = [leftOut, h('noscript', {}, h('p.notice', {}, 'This part needs JavaScript.'))];
  return [[{ id: 'sequence', title, body }], [{ id: 'trace', title: 'Trace', body }]];
}

function sectionsOf(content: ReportContent, findings: ReadonlyMap<string, Finding>): Section[] {
  const { outputs } = content.subject;
  const numbers = new Map(outputs.map(({ id }, index) => [id, index + 1]));
  const anchors: Anchors = {
    problem: (problem) => findings.get(problemKey(problem))?.anchor ?? 'problems',
    output: (id) => `output-${numbers.get(id) ?? 0}`,
  };
  const listed = (id: string, title: string, isNote: boolean): Section[] => {
    const chosen = [...findings.values()].filter(({ kind }) => (kind === 'note') === isNote);
    return chosen.length > 0 ? [{ id, title, body: findingList(chosen) }] : [];
  };
  const [timeline, trace] = traceSections(content);
  const panels = outputs.map((output) =>
    outputPanel(output, anchors.output(output.id), content.screenshots?.get(output.id)),
  );
  return [
    { id: 'graph', title: 'Display graph', body: graphBody(content, anchors) },
    ...listed('problems', 'Problems', false),
    ...timeline,
    ...(panels.length > 0
      ? [{ id: 'outputs', title: outputs.some(isLive) ? 'Modes' : 'Outputs', body: panels }]
      : []),
    ...listed('notes', 'Notes', true),
    ...trace,
  ];
}

/** Kept in parts, since the data can be megabytes that every enclosing element would copy. */
function scripts(recording: Recording): string[] {
  // Without a "<", nothing in the data can end its element.
  const data = recording.toJson().replaceAll('<', '\\u003c');
  return ['<script type="application/json" id="data">', data, `</script><script>${script}</script>`];
}

export function renderReport(content: ReportContent): Buffer {
  const { subject, recording } = content;
  const findings = collectFindings(subject);
  const sections = sectionsOf(content, findings);
  const head = h(
    'head',
    {},
    h('meta', { charset: 'utf-8' }),
    h('meta', { 'http-equiv': 'Content-Security-Policy', content: policy(content) }),
    h('meta', { name: 'viewport', content: 'width=device-width, initial-scale=1' }),
    h('title', {}, `${subject.model || subject.file} · firstlight`),
    h('style', {}, new Markup(style)),
  );
  const body = [
    h(
      'nav',
      {},
      h(
        'div',
        {},
        h('span.brand', {}, 'firstlight'),
        sections.map(({ id, title }) => h('a', { href: `#${id}` }, title)),
      ),
    ),
    h(
      'main',
      {},
      header(content, [...findings.values()]),
      sections.map(({ id, title, body }) => h('section', { id }, h('h2', {}, title), body)),
    ),
  ];
  const start = `<!doctype html>\n<html lang="en">${head.source}<body>${body.map(({ source }) => source).join('')}`;
  const parts = [start, ...(recording?.count ? scripts(recording) : []), '</body></html>\n'];
  return Buffer.concat(parts.map((part) => Buffer.from(part)));
}
