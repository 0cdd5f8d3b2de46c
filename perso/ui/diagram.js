// The diagram as an image, with a real button over each node so that a keyboard reaches them too.
export default function ({data, parentElement, setTriggerValue}) {
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const shown = JSON.stringify(data), earlier = parentElement.querySelector(".scroller");
  if (earlier?.shown === shown) return;  // so that a button keeps the focus
  const scroller = make("div", {className: "scroller", shown, tabIndex: 0}), frame = make("div", {className: "frame"});
  Object.assign(frame.style, {minWidth: `${data.widths[0]}px`, maxWidth: `${data.widths[1]}px`});
  frame.append(make("img", {src: data.source, alt: data.description}));
  for (const {key, name, place} of data.buttons) {
    const button = make("button", {ariaLabel: name, title: name, onclick: () => setTriggerValue("clicked", key)});
    const [left, top, width, height] = place.map(share => `${100 * share}%`);
    Object.assign(button.style, {left, top, width, height});
    frame.append(button);
  }
  scroller.append(frame);
  earlier?.remove();
  parentElement.append(scroller);
}
