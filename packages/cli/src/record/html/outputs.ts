import { type Frame, refreshHz } from '@firstlight/core';
import type { ModeJson } from '@firstlight/core/host';
import { encodePng } from '../../files/pictures/png.js';
import { modeFromJson, type OutputJson, type ProblemJson } from '../../json/board.js';
import { modeName } from '../../text/mode.js';
import { type AnyOutput, isLive, verdictOf } from '../graph/model.js';
import { facts } from './findings.js';
import { type Content, counted, h, type Markup } from './markup.js';

/** Longer tables start folded. */
const MOST_OPEN_ROWS = 12;

function axisCell(figures: readonly number[], polarity: ModeJson['hsync']): Markup {
  return h('td.axis', {}, figures.join(' / '), polarity && ` ${polarity === 'high' ? '+' : '−'}`);
}

function modeRow(mode: ModeJson, tone: string, verdict: Content): Markup {
  return h(
    `tr.${tone}`,
    {},
    h('th', { scope: 'row' }, modeName(mode)),
    h('td.number', {}, (mode.clockKHz / 1000).toFixed(3)),
    h('td.number.rate', {}, refreshHz(modeFromJson(mode)).toFixed(2)),
    axisCell([mode.hactive, mode.hfrontPorch, mode.hsyncLen, mode.hbackPorch], mode.hsync),
    axisCell([mode.vactive, mode.vfrontPorch, mode.vsyncLen, mode.vbackPorch], mode.vsync),
    h('td.verdict', {}, verdict),
  );
}

function modeTable(summary: string, rows: readonly Markup[]): Content {
  if (rows.length === 0) return undefined;
  const figures = { title: 'Active / front porch / sync / back porch, and the polarity of the sync' };
  const head = h(
    'tr',
    {},
    h('th', {}, 'Mode'),
    h('th.number', {}, 'MHz'),
    h('th.number.rate', {}, 'Hz'),
    h('th.axis', figures, 'Horizontal'),
    h('th.axis', figures, 'Vertical'),
    h('th', {}, 'Verdict'),
  );
  return h(
    'details',
    { open: rows.length <= MOST_OPEN_ROWS ? '' : undefined },
    h('summary', {}, summary),
    h('div.scrolls', {}, h('table.modes', {}, h('thead', {}, head), h('tbody', {}, rows))),
  );
}

function refusal({ message, code }: ProblemJson): Content {
  return [message, ' ', h('code.quiet', {}, code)];
}

function modeTables({ mode: current, modes, refusedModes }: OutputJson): Content {
  const isCurrent = (mode: ModeJson): boolean => JSON.stringify(mode) === JSON.stringify(current);
  // A requested or adjusted mode need not be among those that the display lists.
  const others = modes.filter((mode) => !isCurrent(mode));
  const passing = [
    ...(current
      ? [
          modeRow(current, 'good', [
            h('span.badge', {}, 'in use'),
            !modes.some(isCurrent) && h('span.quiet', {}, ' as the source sends it'),
          ]),
        ]
      : []),
    ...others.map((mode) => modeRow(mode, '', h('span.quiet', {}, 'passes'))),
  ];
  const refused = refusedModes.map(({ mode, reason }) => modeRow(mode, 'refused', refusal(reason)));
  return [
    modeTable(`${counted(modes.length || passing.length, 'mode')} that the chain carries`, passing),
    modeTable(`${counted(refused.length, 'mode')} refused`, refused),
  ];
}

function liveFacts({ monitor, status, busFormat, busFlags }: OutputJson): [string, Content][] {
  const format = busFormat === 'FIXED' ? "the source's own format" : busFormat;
  return [
    ['Monitor', monitor && `${monitor.manufacturer} ${monitor.name} (${monitor.hdmi ? 'HDMI' : 'no HDMI'})`],
    ['Cable', status === 'disconnected' && status],
    ['Bus', format && [format, ...busFlags].join(', ')],
  ];
}

function screenshotOf(id: string, frame: Frame): Markup {
  const src = `data:image/png;base64,${encodePng(frame).toString('base64')}`;
  return h('img', { src, alt: `What ${id} shows in the simulator` });
}

export function outputPanel(output: AnyOutput, anchor: string, screenshot?: Frame): Markup {
  const { word, mode, tone } = verdictOf(output);
  return h(
    'article.output.panel',
    { id: anchor },
    h(`h3.${tone}`, {}, output.id, h('span.badge', {}, word), mode && h('code', {}, mode)),
    facts([
      ['Source', output.source === null ? 'none' : h('code', {}, output.source)],
      ['Display', output.sink === null ? 'none yet' : h('code', {}, output.sink)],
      ['Instead of', output.alternatives.join(', ')],
      ...(isLive(output) ? liveFacts(output) : []),
      ['On hardware', output.hardware?.text],
    ]),
    screenshot && screenshotOf(output.id, screenshot),
    isLive(output) && modeTables(output),
  );
}
