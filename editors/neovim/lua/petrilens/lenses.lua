-- Keeps the code lenses of every attached buffer current.

local M = {}

---@param client vim.lsp.Client
---@param buffer integer
function M.refresh(client, buffer)
  if client:is_stopped() or not vim.api.nvim_buf_is_loaded(buffer) or not client.attached_buffers[buffer] then
    return
  end
  -- From 0.12 on, Neovim fetches the lenses after edits by itself.
  local enable = rawget(vim.lsp.codelens, 'enable')
  if enable then
    enable(true, { bufnr = buffer })
    return
  end
  -- Not vim.lsp.codelens.refresh(): it ignores a call while a request is under way, and the last value would be lost.
  local params = { textDocument = { uri = vim.uri_from_bufnr(buffer) } }
  client:request('textDocument/codeLens', params, vim.lsp.codelens.on_codelens, buffer)
end

---@param client_id integer
function M.refresh_all(client_id)
  local client = vim.lsp.get_client_by_id(client_id)
  local builtin = vim.lsp.handlers['workspace/codeLens/refresh'] --[[@as lsp.Handler?]]
  if builtin then
    builtin(nil, nil, { client_id = client_id, method = 'workspace/codeLens/refresh' })
  elseif client then
    for buffer in pairs(client.attached_buffers) do
      M.refresh(client, buffer)
    end
  end
end

return M
