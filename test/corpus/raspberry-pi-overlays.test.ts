import { applyOverlay, DeviceTree, readDeviceTree, readOverlayFor } from '@firstlight/devicetree';
import { describe, expect, test } from 'vitest';
import { dump, refusal } from '../../packages/devicetree/test/support.js';
import { hasCorpus, readJsonLines } from '../support/corpus.js';
import { piFile, piTree } from '../support/raspberry-pi.js';

const CODES = {
  'unknown-parameter': 'unknown-parameter',
  'bad-value': 'bad-parameter',
  'no-match-in-table': 'bad-parameter',
  'fragment-missing': 'bad-overlay',
  'target-missing': 'overlay-target-missing',
  'not-for-this-model': 'overlay-not-for-model',
  withdrawn: 'overlay-withdrawn',
};

const cases = hasCorpus ? readJsonLines(piFile('cases.jsonl')) : [];

function lacking(lines, others) {
  const present = new Set(others);
  return lines.filter((line) => !present.has(line));
}

describe.runIf(hasCorpus)("Raspberry Pi's overlays", () => {
  test.each(cases)('$overlay $params on $base is as with dtmerge', (entry) => {
    const { base, overlay, params: parameters, result, error } = entry;
    const tree = readDeviceTree(piFile(base));
    const original = dump(tree);
    const apply = () =>
      applyOverlay(
        tree,
        overlay === null
          ? { name: 'dtparam', tree: new DeviceTree(), parameters }
          : readOverlayFor(tree, piFile(overlay), { parameters }),
      );
    if (result === null) expect(refusal(apply).code).toBe(CODES[error]);
    else {
      const applied = apply();
      const [ours, theirs] = [dump(tree), dump(readDeviceTree(piFile(result)))];
      expect(lacking(ours, theirs)).toEqual(lacking(theirs, ours));
      expect(ours).toHaveLength(theirs.length);
      expect(applied.warnings.filter(({ code }) => code !== 'overlay-renamed')).toEqual([]);
      applied.remove();
    }
    expect(dump(tree).join('\n')).toBe(original.join('\n'));
  });

  test('an old name is followed, with a warning', () => {
    expect(piTree('pi4', ',spi=on', 'rpi-display').warnings).toMatchObject([
      { code: 'overlay-renamed', message: expect.stringContaining('"watterott-display"') },
    ]);
  });
});
