-- Requests to the server about a buffer.

local M = {}

---@param message string
function M.complain(message)
  vim.notify('petrilens: ' .. message, vim.log.levels.ERROR)
end

---@param buffer? integer any buffer if nil
---@return vim.lsp.Client?
function M.client(buffer)
  return vim.lsp.get_clients({ name = 'petrilens', bufnr = buffer })[1]
end

---@alias petrilens.Encoding 'utf-8'|'utf-16'|'utf-32'

---@param client vim.lsp.Client
---@return lsp.Position
function M.cursor(client)
  return vim.lsp.util.make_position_params(0, client.offset_encoding --[[@as petrilens.Encoding]]).position
end

---Calls `receive` with the reply, or with nil and the reason.
---@param buffer integer
---@param method string after `petrilens/`
---@param params table
---@param receive fun(reply: any, refusal?: string)
function M.ask(buffer, method, params, receive)
  local client = M.client(buffer)
  if not client then
    return receive(nil, 'the server is not attached to the file')
  end
  params.textDocument = { uri = vim.uri_from_bufnr(buffer) }
  client:request('petrilens/' .. method --[[@as any]], params, function(err, reply)
    receive(reply, err and err.message)
  end, buffer)
end

---@param buffer integer
---@param command 'run'|'runAll'
---@param position? lsp.Position
function M.execute(buffer, command, position)
  local client = M.client(buffer)
  if client then
    local params = { command = 'petrilens.' .. command, arguments = { vim.uri_from_bufnr(buffer), position } }
    client:request('workspace/executeCommand', params, function(err)
      if err then
        M.complain(err.message)
      end
    end, buffer)
  end
end

function M.cancel()
  local client = M.client()
  if client then
    client:request('workspace/executeCommand', { command = 'petrilens.cancel', arguments = {} })
  end
end

return M
