-- The server's set-up, for vim.lsp.enable('petrilens').

---@type vim.lsp.Config
return {
  cmd = { 'petrilens', 'lsp' },
  filetypes = { 'andl', 'csrl' },
  -- There is no root: one server takes all files, as a property file may name a net anywhere.
  capabilities = { workspace = { codeLens = { refreshSupport = true } } },
  handlers = {
    ['workspace/codeLens/refresh'] = function(_, _, context)
      require('petrilens.lenses').refresh_all(context.client_id)
      return vim.NIL
    end,
    ['$/petrilens/status'] = function(_, status)
      require('petrilens').on_status(status)
    end,
  },
}
