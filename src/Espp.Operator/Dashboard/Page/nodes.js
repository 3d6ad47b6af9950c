import { byId, element, key, note, number, percent } from './parts.js';

const sum = amounts => amounts.reduce((total, amount) => total + amount, 0);

export function showNodes(map, classes, colors, query, change) {
  const hasPods = map.nodes.every(node => node.pods);
  const count = map.nodes.length === map.total ? number(map.total) : `${number(map.nodes.length)} of ${number(map.total)}`;
  byId('nodes-count').textContent = query.set ? `${count} hold ${query.set}` : count;
  byId('show-all').hidden = !query.set && !query.node;
  byId('bars').hidden = !hasPods;
  byId('tiles').hidden = byId('order').hidden = hasPods;
  showResources(map);
  showLegend(map, classes, colors);
  if (hasPods) {
    showBars(map, colors, query.set);
  } else {
    showTiles(ordered(map.nodes, query.order), map.unit, colors, change);
  }
}

function showResources({ choices, resource }) {
  const select = byId('resource');
  if (String([...select.options].map(option => option.value)) !== String(choices)) {
    select.replaceChildren(...choices.map(name => new Option(name, name)));
  }
  select.value = resource;
}

function showLegend({ nodes }, classes, colors) {
  const capacity = sum(nodes.map(node => node.capacity));
  const used = colors.map((_, index) => sum(nodes.map(node => node.used[index] ?? 0)));
  const entry = (name, color, amount) => element('li', {}, key(color), `${name} ${percent(amount, capacity)}`);
  byId('legend').replaceChildren(
    ...used.flatMap((amount, index) => amount > 0 ? entry(classes[index] ?? 'other pods', colors[index], amount) : []),
    entry('free', 'var(--free)', Math.max(0, capacity - sum(used))));
}

const usage = (node, unit) => `${number(sum(node.used), 1)} / ${number(node.capacity, 1)} ${unit}${node.ready ? '' : ', not ready'}`;

// A few nodes: a bar for each, as long as its capacity, with a block for each pod.
function showBars({ nodes, unit }, colors, selectedSet) {
  const largest = Math.max(...nodes.map(node => node.capacity));
  const block = (pod, node) => element('div', {
    className: selectedSet && pod.set !== selectedSet ? 'pod faded' : 'pod',
    title: `${pod.name}: ${number(pod.amount, 2)} ${unit}`,
    style: { width: `${100 * pod.amount / node.capacity}%`, background: colors[pod.class] },
  }, pod.amount / largest > 0.05 ? pod.label : null);
  byId('bars').replaceChildren(...nodes.flatMap(node => [
    element('span', { className: node.ready ? 'clipped' : 'clipped bad', title: node.name }, node.name),
    element('div', { className: 'bar', style: { width: `${largest > 0 ? 100 * node.capacity / largest : 0}%` } }, ...node.pods.map(pod => block(pod, node))),
    note(usage(node, unit)),
  ]));
}

// By name is how they arrive. By class, a node goes with the class that holds most of it.
function ordered(nodes, order) {
  const share = (node, amount) => amount / (node.capacity || 1);
  const ranks = node => {
    const most = Math.max(...node.used);
    return order === 'use' ? [0, -share(node, sum(node.used))] : [most > 0 ? node.used.indexOf(most) : node.used.length, -share(node, most)];
  };
  return order === 'name' ? nodes : nodes.map(node => [...ranks(node), node]).sort((a, b) => a[0] - b[0] || a[1] - b[1]).map(ranked => ranked[2]);
}

// Many nodes: a tile for each on one canvas, filled from the bottom.
function showTiles(nodes, unit, colors, change) {
  const canvas = byId('tiles');
  const width = canvas.clientWidth;
  const pitch = Math.max(5, Math.min(44, Math.floor(Math.sqrt(width * 420 / nodes.length))));
  const size = pitch - (pitch > 16 ? 3 : 1);
  const columns = Math.max(1, Math.floor(width / pitch));
  canvas.width = width * devicePixelRatio;
  canvas.height = Math.ceil(nodes.length / columns) * pitch * devicePixelRatio;

  const free = getComputedStyle(canvas).color;
  const context = canvas.getContext('2d');
  context.scale(devicePixelRatio, devicePixelRatio);
  nodes.forEach((node, index) => {
    const [left, top] = [index % columns * pitch, Math.floor(index / columns) * pitch];
    context.fillStyle = free;
    context.fillRect(left, top, size, size);
    const full = Math.max(node.capacity, sum(node.used));
    let level = top + size;
    node.used.forEach((amount, classIndex) => {
      const height = amount > 0 ? size * amount / full : 0;
      level -= height;
      context.fillStyle = colors[classIndex];
      context.fillRect(left, level, size, height);
    });
    if (!node.ready) {
      context.strokeStyle = '#e5484d';
      context.lineWidth = 2;
      context.strokeRect(left + 1, top + 1, size - 2, size - 2);
    }
  });

  const nodeAt = ({ offsetX, offsetY }) =>
    offsetX < columns * pitch ? nodes[Math.floor(offsetY / pitch) * columns + Math.floor(offsetX / pitch)] : undefined;
  canvas.onmousemove = event => {
    const node = nodeAt(event);
    canvas.title = node ? `${node.name}: ${usage(node, unit)}` : '';
  };
  canvas.onclick = event => nodeAt(event) && change({ node: nodeAt(event).name });
}
