// Keeps the name of the visitor's workspace in storage that belongs to this scheme, host and port alone.
export default function ({data, parentElement, setStateValue}) {
  let stored = null;
  try {
    stored = localStorage.getItem(data.key);
    if (data.isSettled || !stored) localStorage.setItem(data.key, data.name);
    // It holds no secret, and only tells the server to wait for the name.
    document.cookie = `${data.hint}=1; path=/; SameSite=Strict`;
  } catch {
    // Without storage, the work lasts as long as the connection.
  }
  const hasNews = data.isAwaited || (stored && stored !== data.name);
  if (data.isSettled || !hasNews || parentElement.offeredTo === data.name) return;
  parentElement.offeredTo = data.name;
  setStateValue("offer", {to: data.name, name: stored});
}
