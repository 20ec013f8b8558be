import type { PageData } from '../src/json/page-data.js';
import { detailsPanel } from './details.js';
import { readEvents, Selection } from './events.js';
import { Timeline } from './timeline/timeline.js';
import { TraceList } from './trace-list.js';

function byId(id: string): HTMLElement {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

const data = JSON.parse(byId('data').textContent) as PageData;
const events = readEvents(data);
const selection = new Selection();
new Timeline(byId('sequence'), data, events, selection);
new TraceList(byId('trace'), events, selection);
document.body.append(detailsPanel(events, selection));
