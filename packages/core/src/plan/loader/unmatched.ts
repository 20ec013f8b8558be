import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import { closestName } from '../../text/suggest.js';
import type { NearCompatible } from './spelling.js';

type FindNearest = (compatible: string) => NearCompatible | undefined;

/** How many of a node's compatibles are searched for a slip. */
const MAX_COMPARED = 4;
const GET_A_DRIVER = 'a driver package that lists it, or start one with "firstlight create-driver".';

function noCompatible(node: DtNode): Diagnosis {
  const slip = node.propertyNames.find((name) => closestName(name, ['compatible']));
  const ending = slip === undefined ? '.' : `, but "${slip}". Did you mean "compatible"?`;
  return diagnose('no-driver', `The node has no "compatible"${ending}`, {
    node,
    property: slip,
    expected: 'compatible',
    remedy: 'Give it a "compatible" that names the chip or panel.',
  });
}

/** For a node that nothing claims. `expected` is set where the tree seems to hold a slip. */
export function noDriver(node: DtNode, findNearest: FindNearest): Diagnosis {
  const { compatible } = node;
  const [first] = compatible;
  if (first === undefined) return noCompatible(node);
  const near = compatible.slice(0, MAX_COMPARED).flatMap((name) => findNearest(name) ?? []);
  // Whoever also names the part's controller knows the part, and one changed letter makes a sister model.
  const meant = near.find(
    ({ kind }) => kind === 'slip' || (kind === 'letter' && compatible.length === 1),
  )?.name;
  const place = { node, property: 'compatible' };
  if (meant !== undefined) {
    return diagnose('no-driver', `No driver is known for "${first}". Did you mean "${meant}"?`, {
      ...place,
      expected: meant,
      seen: first,
      remedy: `If the part is "${meant}", correct the compatible. If not, install ${GET_A_DRIVER}`,
    });
  }
  const relative = near[0] ? `; the nearest is for "${near[0].name}", which is another part` : '';
  return diagnose('no-driver', `No driver is known for "${first}"${relative}.`, {
    ...place,
    remedy: `Install ${GET_A_DRIVER}`,
  });
}

/** For a node that is driven as `matched`, though one of its earlier compatibles is nearly a known one. */
export function passedOver(node: DtNode, matched: string, findNearest: FindNearest): Diagnosis | undefined {
  const { compatible } = node;
  for (const written of compatible.slice(0, Math.min(compatible.indexOf(matched), MAX_COMPARED))) {
    const near = findNearest(written);
    if (near?.kind !== 'slip' || compatible.includes(near.name)) continue;
    return diagnose(
      'misspelt-compatible',
      `"${written}" is not known, so the node is driven as "${matched}". Did you mean "${near.name}"?`,
      {
        node,
        property: 'compatible',
        severity: 'warning',
        remedy: `If the part is "${near.name}", correct the compatible.`,
      },
    );
  }
  return undefined;
}
