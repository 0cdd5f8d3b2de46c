// Keeps the name of the visitor's workspace in storage that belongs to this scheme, host and port alone.
export default function ({data, parentElement, setStateValue}) {
  let stored = null;
  try {
    stored = localStorage.getItem(data.key);
    if (!stored || data.isSettled) return void localStorage.setItem(data.key, data.name);
  } catch {
    return;  // without storage, the work lasts as long as the connection
  }
  if (stored === data.name || parentElement.offeredTo === data.name) return;
  parentElement.offeredTo = data.name;
  setStateValue("offer", {to: data.name, name: stored});
}
