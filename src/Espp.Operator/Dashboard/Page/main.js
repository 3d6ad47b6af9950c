import { showChart } from './chart.js';
import { showNodes } from './nodes.js';
import { byId, colorsOf, element, money, number } from './parts.js';
import { showPlans } from './plans.js';
import { showQueues } from './queues.js';
import { showServices } from './services.js';

const refreshMilliseconds = 2000;

// The server filters and ranks, so the page stays small however large the cluster is. The address keeps the filters, for sharing.
const query = Object.fromEntries(['resource', 'order', 'node', 'set', 'service'].map(name => [name, new URLSearchParams(location.search).get(name) ?? '']));
let pending;
let timer;

const parameters = () => new URLSearchParams(Object.entries(query).filter(([, value]) => value));

function change(filters) {
  Object.assign(query, filters);
  byId('order').value = query.order;
  byId('node-search').value = query.node;
  byId('service-search').value = query.service;
  history.replaceState(null, '', `?${parameters()}`);
  refresh();
}

async function refresh() {
  clearTimeout(timer);
  pending?.abort();
  const { signal } = pending = new AbortController();
  try {
    const reply = await fetch(`dashboard/state?${parameters()}`, { signal });
    if (reply.ok) {
      show(await reply.json());
    } else {
      notify(await reply.text() || `The operator answered ${reply.status}.`, true);
    }
  } catch (error) {
    if (signal.aborted) {
      return;
    }
    notify(`The operator does not answer (${error.message}). Retrying…`, true);
  }

  // An animation frame never comes in a hidden tab, so nobody pays for a page that nobody sees.
  timer = setTimeout(() => requestAnimationFrame(refresh), refreshMilliseconds);
}

function notify(text, isWarning) {
  byId('notice').textContent = text;
  byId('notice').className = isWarning ? 'warn' : '';
}

function show(state) {
  const colors = colorsOf(state.classes);
  const now = Date.parse(state.at);
  notify(state.role === 'Standby' ? 'Live · a standby replica' : 'Live · read-only', false);
  Object.assign(byId('mode'), { textContent: `Mode: ${state.mode}`, hidden: false });
  showTotals(state.totals, state.history.at(-1));
  showNodes(state.map, state.classes, colors, query, change);
  showServices(state.services, state.classes, colors, query, change);
  showQueues(state.queues);
  showChart(state.history, now);
  showPlans(state.plans, now);
}

function showTotals(totals, solved) {
  const total = (title, figure, detail, tone = '') => element('div', {},
    element('dt', {}, title), element('dd', { className: `figure ${tone}` }, figure), element('dd', { className: 'note' }, detail));
  const gap = solved?.value > 0 && solved.bound != null ? `${number(100 * Math.max(0, solved.bound - solved.value) / solved.value, 2)}%` : '–';
  byId('totals').replaceChildren(
    total('Revenue an hour', money(totals.hourlyRevenue), 'from the sets that are placed'),
    total('Proven gap', gap, 'the most that a plan could add'),
    total('Sets placed', number(totals.placed), `pods bound: ${number(totals.boundPods)}`),
    total('Sets waiting', number(totals.pending + totals.degraded), `degraded: ${number(totals.degraded)}`, totals.degraded > 0 ? 'bad' : ''),
    total('SLOs at risk', number(totals.atRisk), `credits owed: ${money(totals.creditOwed)}`, totals.atRisk > 0 ? 'warn' : ''));
}

byId('resource').onchange = event => change({ resource: event.target.value });
byId('order').onchange = event => change({ order: event.target.value });
byId('node-search').oninput = event => change({ node: event.target.value });
byId('service-search').oninput = event => change({ service: event.target.value });
byId('show-all').onclick = () => change({ node: '', set: '' });
change({});
