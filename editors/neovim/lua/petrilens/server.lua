-- Requests to the server about a file, which need not be open.

local M = {}

---A place in a file.
---@class petrilens.Spot
---@field uri string
---@field position lsp.Position

local NOT_RUNNING = 'the server is not running; see :checkhealth petrilens'

---@param message string
function M.complain(message)
  vim.notify('petrilens: ' .. message, vim.log.levels.ERROR)
end

---@param buffer? integer any buffer if nil
---@return vim.lsp.Client?
function M.client(buffer)
  for _, client in ipairs(vim.lsp.get_clients({ name = 'petrilens', bufnr = buffer })) do
    if not client:is_stopped() then
      return client
    end
  end
end

---@return 'utf-8'|'utf-16'|'utf-32'
function M.encoding()
  local client = M.client()
  return client and client.offset_encoding or 'utf-16' --[[@as any]]
end

---Lets the server search the buffer's Git repository, so that a net finds its property files in other folders.
---@param client vim.lsp.Client
---@param buffer integer
function M.add_repository(client, buffer)
  local root, folders = vim.fs.root(buffer, '.git'), client.workspace_folders or {}
  for _, folder in ipairs(folders) do
    root = folder.name ~= root and root or nil
  end
  if root then
    local added = { { uri = vim.uri_from_fname(root), name = root } }
    client.workspace_folders = vim.list_extend(folders, added)
    client:notify('workspace/didChangeWorkspaceFolders', { event = { added = added, removed = {} } })
  end
end

---Calls `receive` with the reply, or with nil and the reason.
---@param uri string
---@param method string after `petrilens/`
---@param params table
---@param receive fun(reply: any, refusal?: string)
function M.ask(uri, method, params, receive)
  local client = M.client()
  if not client then
    return receive(nil, NOT_RUNNING)
  end
  params.textDocument = { uri = uri }
  -- A request that names no buffer is preceded by the pending changes of all.
  client:request('petrilens/' .. method --[[@as any]], params, function(err, reply)
    receive(reply, err and err.message)
  end)
end

---@param command 'run'|'runAll'|'sensitivity'|'overview'|'cancel'
---@param uri? string
---@param position? lsp.Position
function M.execute(command, uri, position)
  local client = M.client()
  if not client then
    return M.complain(NOT_RUNNING)
  end
  local params = { command = 'petrilens.' .. command, arguments = { uri, position } }
  client:request('workspace/executeCommand', params, function(err)
    if err then
      M.complain(err.message)
    end
  end)
end

return M
