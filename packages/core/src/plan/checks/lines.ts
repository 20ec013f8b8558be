import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis, diagnosisOf } from '../../contracts/diagnosis.js';
import type { GpioReference } from '../wiring/gpio.js';
import { lineNameOf, linePropertiesOf, type LineProperty } from '../wiring/lines.js';
import { specifiers, surplusOf } from '../wiring/references.js';
import { entriesRead, isComplete, isLineUsed, isUnread, propertiesRead, type Reading } from './reading.js';
import { asWarning, ifDisabled } from './references.js';
import { intendedFor } from './spelling.js';

function unreadProperty(node: DtNode, { property, lines }: LineProperty, reading: Reading): Diagnosis[] {
  const read = propertiesRead(reading);
  // Vendors end all sorts of names in "-gpio", and a slip has a warning of its own.
  const namesLine = lines.length > 0 || node.reference(property)?.has('#gpio-cells');
  if (!namesLine || intendedFor(node, property, read) !== undefined) return [];
  const lacking = read.filter(
    (name) => lineNameOf(name) !== undefined && !node.has(name) && !node.has(name.slice(0, -1)),
  );
  const rename =
    lacking.length > 0 ? `If it is the line that the driver calls ${lacking.join(' or ')}, rename it. ` : '';
  return [
    diagnose('unread-line', `Nothing reads "${property}", so that line is never driven or watched.`, {
      node,
      property,
      severity: 'warning',
      remedy: `${rename}A line that must only be held at one level can be a gpio-hog, or the switch of a regulator-fixed.`,
    }),
  ];
}

function unreadEntry(node: DtNode, { property, index, spec }: GpioReference, count: number): Diagnosis {
  const read = count === 1 ? 'the first entry' : `the first ${count} entries`;
  return diagnose(
    'unread-line',
    `Only ${read} of "${property}" ${count === 1 ? 'is' : 'are'} read, so entry ${index + 1}, line ${spec.line} of ${spec.controller.path}, is never driven.`,
    {
      node,
      property,
      severity: 'warning',
      remedy: 'If the display needs that line, make it a gpio-hog, or the switch of a regulator-fixed.',
    },
  );
}

/** A last cell of 0 reads as an empty entry, so nothing fails; but the cells before it may be meant otherwise. */
function checkSurplus(node: DtNode, property: string): Diagnosis[] {
  const [first, ...rest] = specifiers(node, property, '#gpio-cells');
  if (!first || rest.length === 0 || rest.some((entry) => entry !== undefined)) return [];
  return [
    diagnose(
      'surplus-cell',
      `${property} ${surplusOf(first, rest.length)}, so it means <${first.cells.join(' ')}>.`,
      {
        node,
        property,
        severity: 'warning',
        remedy: "Write the line as this controller's binding has it.",
      },
    ),
  ];
}

function checkPolarity(
  node: DtNode,
  { name, property, spec }: GpioReference,
  { pins }: Reading,
): Diagnosis[] {
  const wanted = pins?.[name]?.active;
  const seen = spec.activeLow ? 'low' : 'high';
  if (wanted === undefined || wanted === seen) return [];
  return [
    diagnose(
      'line-polarity',
      `${property} is flagged active ${seen}, but this pin of the chip is active ${wanted}. Without an inverter on the board, it always has the wrong level.`,
      {
        node,
        property,
        severity: 'warning',
        remedy: `Unless the schematic shows an inverter, flag it GPIO_ACTIVE_${wanted.toUpperCase()}.`,
      },
    ),
  ];
}

function checkRange(node: DtNode, { property, spec: { controller, line } }: GpioReference): Diagnosis[] {
  // With a cell for the bank, the count may be that of one bank.
  const count = controller.u32('#gpio-cells') === 2 ? controller.u32('ngpios') : undefined;
  if (count === undefined || line < count) return [];
  return [
    diagnose(
      'impossible-line',
      `${property} names line ${line} of ${controller.path}, which has only ${count}.`,
      {
        node,
        property,
        severity: 'warning',
        remedy:
          'Give the number within that controller, counted from 0, and not that of a header pin or of the whole SoC.',
      },
    ),
  ];
}

function checkProperty(node: DtNode, found: LineProperty, reading: Reading): Diagnosis[] {
  const { property, name, lines, fault } = found;
  if (isUnread(reading, property)) return unreadProperty(node, found, reading);
  if (fault !== undefined) {
    const isForeign = name.includes(',') && !isComplete(reading) && !reading.properties?.includes(property);
    const problem = diagnosisOf(fault, node);
    return [isForeign ? asWarning(problem) : problem];
  }
  const count = entriesRead(reading, name);
  return [
    ...(count === 1 ? checkSurplus(node, property) : []),
    ...lines.flatMap((line) =>
      isLineUsed(reading, line)
        ? [
            ...ifDisabled('gpio-controller-disabled', line.spec.controller, node, property),
            ...checkRange(node, line),
            ...checkPolarity(node, line, reading),
          ]
        : unreadEntry(node, line, count ?? 1),
    ),
  ];
}

/** That each line which the node names exists, is read by its driver, and has the polarity of the chip's pin. */
export function checkOwnLines(node: DtNode, reading: Reading): Diagnosis[] {
  return linePropertiesOf(node).flatMap((found) => checkProperty(node, found, reading));
}
