// A WebSocket to this page's server that comes back by itself.
export function connect(path, onMessage) {
  let socket;
  const open = () => {
    socket = new WebSocket(`ws://${location.host}${path}`);
    socket.onmessage = (event) => onMessage(JSON.parse(event.data));
    socket.onclose = () => setTimeout(open, 1000);
  };
  open();
  return (request) => socket.readyState === WebSocket.OPEN && socket.send(JSON.stringify(request));
}

export const byId = (id) => document.getElementById(id);

// Text always goes in as text, never as markup.
export function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}
